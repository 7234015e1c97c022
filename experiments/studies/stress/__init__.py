"""`stress`: what an outage of each supplier costs, and how long service survives one."""
