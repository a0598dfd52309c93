"""One module per command. Each defines `command` and imports heavy packages inside it."""
