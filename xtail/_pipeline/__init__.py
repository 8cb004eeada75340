"""The one road from a public call to its result. `call.estimate` walks it from end to end."""
