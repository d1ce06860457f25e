"""zoo with smooth dynamics, which "paper" encloses by their Hessians."""

from zoo import zoo

problem = zoo(saturated=False)
