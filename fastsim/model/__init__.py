"""The network and the policy. Input is checked here, once."""
