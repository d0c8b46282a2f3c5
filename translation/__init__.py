"""The monitor's messages and exports in Brazilian Portuguese. What is stored and published stays in English."""
