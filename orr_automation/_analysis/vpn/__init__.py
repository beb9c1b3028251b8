"""VPN routes per VRF.

`Prediction` chooses per route distinguisher. `imports` then says which paths meet in each VRF, and
sorts these destinations into classes. `exits` makes the VRF's second choice for each class, as
`_reference.vrfs` defines it. `checks` and `distinguishers` judge the result.
"""
