"""Gets tables out of a file, without asking what they mean. `files` takes the steps in turn."""
