"""Reading the network and the policies that a command's flags name."""

import fastsim
from fastsim.base.errors import located
from fastsim.base.options import DIALECT_KEYS
from fastsim.cli.flags import Flags
from fastsim.files.rules_file import Functions, read_rules
from fastsim.model.keys import NETWORK_OVERRIDES
from fastsim.model.matching import match_with_notes
from fastsim.model.network import Network
from fastsim.model.policy import Policy


def take_network(flags: Flags) -> Network:
    given = {key: flags.pop(key) for key in (*NETWORK_OVERRIDES, *DIALECT_KEYS) if key in flags}
    where = flags.pop("network_where", None)
    return fastsim.load_network(flags.pop("network"), where=where, **given)


def take_rules(flags: Flags) -> Functions | None:
    return read_rules(flags.pop("rules", None))


def take_policy(flags: Flags, network: Network) -> Policy:
    return read_policy(flags.pop("policy"), network, take_rules(flags))


def read_policy(path: str, network: Network, functions: Functions | None = None) -> Policy:
    policy = fastsim.load_policy(path, rules=functions)
    with located(path):
        return match_with_notes(policy, network)[0]  # whatever runs it gives the warnings
