"""What templates are made with: formulas that know their values, inputs, charts and one look."""
