"""The calendar, the clock, delays and disruptions."""
