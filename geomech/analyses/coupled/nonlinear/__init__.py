"""The coupled analysis where soil yields, interfaces slip or anchors go slack.

`skeleton` answers a movement with stress. `equations` states a lift's balance of force and water, which
`newton` solves for one step. `march` takes step after step at the sizes that `pace` sets: through a lift in
`course`, and through falling strength in `safety`.
"""
