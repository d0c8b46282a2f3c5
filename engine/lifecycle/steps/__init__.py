"""The steps of a contract's life, one kind a file. Each adds its facts to a `ContractLife`. Pure."""
