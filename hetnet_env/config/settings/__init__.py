"""Every setting, by topic: its name, default, bounds and meaning. `Scenario` joins the topics."""
