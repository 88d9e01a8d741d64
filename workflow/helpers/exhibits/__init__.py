"""Tables and figures. No simulation imports these."""
