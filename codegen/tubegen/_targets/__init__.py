"""The processors that a project is cross-compiled for, run on and measured on."""
