"""Neo4j: the local server, the schema, the writes and the queries."""
