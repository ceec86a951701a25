"""What moves the series: responses, decompositions and causality."""
