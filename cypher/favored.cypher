// The parents that breeders favored: expected offspring above the outlier line, and above one.
// In order of year, each moving window gives q3 + 1.5 (q3 - q1) at its last position; the line is fitted to these.
// The robust model draws it only over dated plants, if they are the greater part and differ in year; for the
// others it takes q3 + 1.5 (q3 - q1) among all parents.
// Columns: id, name, year, expected_offspring, line
// :param {collection: "proia2019", window: 22}
MATCH (plant:Individual {collection: $collection}) WHERE plant.input_order >= 0 AND plant.typed > 0
WITH plant, coalesce(plant.year_min, plant.year_max) + coalesce(plant.year_max, plant.year_min) AS time,
     round(reduce(sum = 0.0, weight IN [(plant)-[link:PARENT_OF]->() | link.weight] | sum + weight), 10) AS value
WITH plant, time, value, CASE WHEN (plant)-[:BEST_PARENT_OF]->() THEN value END AS as_parent
ORDER BY time, plant.input_order
WITH collect(plant) AS plants, collect(value) AS expected, count(time) AS dated, count(DISTINCT time) AS times,
     2.5 * percentileCont(as_parent, 0.75) - 1.5 * percentileCont(as_parent, 0.25) AS fence
MATCH (collection:PolygenCollection {name: $collection})
WITH plants, expected, fence, CASE
  WHEN collection.model = 'paper' THEN size(plants)
  WHEN 2 * dated >= size(plants) AND times > 1 THEN dated
  ELSE 0 END AS in_order
CALL (expected, in_order) {
  WITH CASE WHEN $window < in_order THEN $window ELSE in_order END AS window WHERE window > 0
  UNWIND range(window - 1, in_order - 1) AS x
  CALL (expected, window, x) {
    UNWIND expected[x - window + 1..x + 1] AS value
    RETURN 2.5 * percentileCont(value, 0.75) - 1.5 * percentileCont(value, 0.25) AS y
  }
  WITH avg(x) AS mean_x, avg(y) AS mean_y, avg(x * y) AS mean_xy, stDevP(x) ^ 2 AS variance
  RETURN mean_x, mean_y, CASE WHEN variance > 0 THEN (mean_xy - mean_x * mean_y) / variance ELSE 0.0 END AS slope
}
UNWIND range(0, size(plants) - 1) AS x
WITH plants[x] AS plant, expected[x] AS expected_offspring,
     CASE WHEN x < in_order THEN mean_y + slope * (x - mean_x) ELSE fence END AS line
WHERE expected_offspring > line + 1e-9 AND expected_offspring > 1 + 1e-9 AND (plant)-[:BEST_PARENT_OF]->()
RETURN plant.id AS id, plant.name AS name, plant.year AS year, expected_offspring, line
ORDER BY expected_offspring DESC, plant.input_order
