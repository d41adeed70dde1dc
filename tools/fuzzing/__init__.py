"""Fuzzing with atheris. Any exception but a `tfsdb.Error` is a finding, as is a crash or a hang."""
