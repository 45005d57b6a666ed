"""For which values of one or two parameters does a property hold?

`question` says what a property must be able to answer. `line` and `plane` split a range by those answers.
`loop_questions` are stability and shape. They use `critical` polynomials and `sign_rules`, which are exact, and where
those leave the answer open, an `enclosed_signal` with its `tail` and its `transient`.
"""
