"""The paper's missing links: `wants` says which gametes an absent parent must have given, `partners` makes
candidates of that, and the `greedy` loop inserts those that the `criterion` accepts.
"""
