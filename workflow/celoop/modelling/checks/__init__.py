"""A model's hull, voltages and energy differences, compared with the reference."""
