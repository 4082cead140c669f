// The weighted graph W: the probability that one plant is a parent of another, over all genealogies.
// Columns: parent, child, weight
// :param {collection: "proia2019", min_weight: 0.0}
MATCH (child:Individual {collection: $collection}) WHERE child.input_order >= 0
MATCH (parent:Individual)-[link:PARENT_OF]->(child) WHERE link.weight >= $min_weight
WITH parent, child, link ORDER BY child.input_order, parent.input_order
RETURN parent.id AS parent, child.id AS child, link.weight AS weight
