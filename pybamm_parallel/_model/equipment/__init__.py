"""The laws of a pack's equipment, one submodel for each piece."""
