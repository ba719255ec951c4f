"""Reading Stim's circuits and error models, and working with their loops and measurement records."""
