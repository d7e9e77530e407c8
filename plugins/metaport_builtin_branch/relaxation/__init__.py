"""Moves a node's point and prices to where the bound is highest. No proof depends on this folder.

That place is the optimum of the perspective relaxation, in which an asset may be held in part: a
share z of a holding of size x has the weight z·x, and pays z times that holding's cost. The best
size to take a part of, the asset's lot, depends only on its fee.

Each asset is on one of five segments, and each limit is slack or binding. With those fixed, one
linear system gives the optimum (`newton`). A step heads for it, and stops where the first asset or
limit has to change over (`changes`). A child starts at its parent's optimum, so it takes about two
steps (`climbing`). Where the limits cannot be met their prices soar, and the bound with them.
"""
