import fastsim


def steady(depot, customers, p):
    return p.size * p.weights[0, 1]


def mine(network):
    policy = fastsim.Policy(23, [23], [1])
    return policy.with_rules(steady, "priority", {"size": 5, "weights": [[0.5, 1]]}, memory=2)
