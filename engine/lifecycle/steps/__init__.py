"""The steps of a contract's schedule, one kind a file. Each adds its facts to a `ContractLife`. Pure."""
