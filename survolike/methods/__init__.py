"""The methods: arrays in, frozen results out. Import each by name, as `from survolike.methods import pmf`."""
