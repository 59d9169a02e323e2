"""The two engines that solve a batch of cases, and the choice between them."""
