"""VPN routes per VRF.

`imports` says which paths meet in each VRF, and `classes` keeps one example of each kind. On those,
`Prediction` chooses per route distinguisher, and `exits` makes the VRF's second choice, as
`_reference.vrfs` defines it. `checks` and `distinguishers` judge the result.
"""
