"""Links: routes through a network, and what is reserved along them."""
