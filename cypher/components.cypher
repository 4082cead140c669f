// The families: connected components of the most likely genealogy, largest first.
// A plant with no relative is a family of one.
// :param {collection: "proia2019"}
MATCH (plant:Individual {collection: $collection}) WHERE plant.input_order >= 0
WITH plant, EXISTS { (plant)-[:BEST_PARENT_OF]-() } AS related ORDER BY rand()
WITH collect(CASE WHEN related THEN plant END) AS plants,
     collect(CASE WHEN NOT related THEN [plant] END) AS alone
// Each round searches breadth first from a few random plants not yet placed, three times as many as the
// round before. Large families go early, so hardly any is searched twice.
WITH alone, reduce(state = {left: plants, families: []}, round IN range(0, 19) |
  CASE WHEN size(state.left) = 0 THEN state ELSE [found IN [COLLECT {
    UNWIND state.left[..toInteger(3 ^ round)] AS seed
    RETURN DISTINCT COLLECT {
      MATCH (seed)-[:BEST_PARENT_OF*0..]-(member)
      WITH DISTINCT member
      RETURN member ORDER BY member.input_order
    } AS family
  }] | [placed IN [COLLECT { UNWIND found AS family UNWIND family AS member RETURN member }] | {
    families: state.families + found,
    // DISTINCT keeps first sightings, so what follows the placed plants is the rest.
    left: COLLECT { UNWIND placed + state.left AS member RETURN DISTINCT member }[size(placed)..]
  }][0]][0] END
) AS state
UNWIND state.families + alone AS family
WITH family ORDER BY size(family) DESC, family[0].input_order
WITH collect([member IN family | member.id]) AS families
UNWIND range(1, size(families)) AS component
RETURN component, size(families[component - 1]) AS size, families[component - 1] AS ids
