"""Write a recorded period as linear rows, and have a solver prove what it can of them."""
