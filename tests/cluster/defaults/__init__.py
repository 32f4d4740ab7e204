"""A broker whose defaults and quotas are not those that the worker would choose."""
