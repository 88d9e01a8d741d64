"""The series for any driver: the equation, samples of its trees, and when to doubt their sum."""
