"""The models and rules that bpvar is compared with."""
