"""Side rules, which a flow cannot hold. Most are a few linear rows over the options that a plan uses."""
