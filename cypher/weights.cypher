// The weighted graph W: the probability that one plant is a parent of another, over all genealogies.
// :param {collection: "proia2019", min_weight: 0.0}
MATCH (child:Individual {collection: $collection}) WHERE child.input_order >= 0
MATCH (parent:Individual)-[link:PARENT_OF]->(child) WHERE link.weight >= $min_weight
RETURN parent.id AS parent, child.id AS child, link.weight AS weight
ORDER BY child.input_order, parent.input_order
