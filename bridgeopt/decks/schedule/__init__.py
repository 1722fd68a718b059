"""Inspection, maintenance and repair schedules (chapter 3 and appendix A)."""
