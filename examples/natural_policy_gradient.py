"""Natural policy gradient on a tabular MDP: one simplex a state, under the entropy."""

import autograd.numpy as np

import geomirror as gm

rng = np.random.default_rng(0)
states, actions, discount = 6, 3, 0.9
transitions = rng.dirichlet(np.ones(states), (states, actions))
rewards = rng.uniform(size=(states, actions))


def values(policy):
    chain = np.einsum("sa,sat->st", policy, transitions)
    return np.linalg.solve(np.eye(states) - discount * chain, np.sum(policy * rewards, axis=1))


uniform = np.full((states, actions), 1 / actions)
result = gm.minimize(
    lambda policy: -np.mean(values(policy)), uniform, gm.Entropy(gm.Simplex(axis=1))
)

optimal = np.zeros(states)
for _ in range(500):
    optimal = np.max(rewards + discount * transitions @ optimal, axis=1)

print(f"{result.nit} steps; the actions are {result.x.argmax(axis=1)}")
print(f"distance from value iteration: {np.abs(values(result.x) - optimal).max():.1e}")
assert np.allclose(values(result.x), optimal)
