"""`evm`: the smart contracts of a run, executed on an Ethereum virtual machine."""
