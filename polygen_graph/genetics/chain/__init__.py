"""One Markov chain over pedigrees: its state, the options of a child, and the moves."""
