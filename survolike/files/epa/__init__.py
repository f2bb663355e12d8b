"""The output files of EPA PMF 5: writing them for other people's scripts, and reading old studies."""
