"""One contract's facts, worked out by a pure function from its terms, its commands and the market."""
