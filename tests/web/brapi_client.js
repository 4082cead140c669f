// Asks the server at argv[2] with the real BrAPI.js client, and prints what came back as JSON.
const BrAPI = require("@solgenomics/brapijs");

const server = () => BrAPI(process.argv[2], "v2.0");
const all = (node, pick) => new Promise((resolve) => node.all((records) => resolve(records.map(pick))));
const id = (record) => record.germplasmDbId;
const pedigree = { defaultMethod: "get", urlTemplate: "/pedigree", behavior: "fork" };

Promise.all([
  all(server().serverinfo({}, "map"), (info) => info.calls.map((call) => call.service)),
  all(server().germplasm({ pageSize: 10 }), id),
  all(server().germplasm_detail({ germplasmDbId: process.argv[3] }), id),
  all(server().simple_brapi_call({ ...pedigree, params: { germplasmDbId: "11", progenyDepth: 0 } }), id),
  all(server().search("pedigree", { germplasmDbIds: ["11"], progenyDepth: 0, pageSize: 2 }), id),
]).then(([[calls], germplasm, detail, pedigree, search]) => {
  console.log(JSON.stringify({ calls, germplasm, detail, pedigree, search }));
});
