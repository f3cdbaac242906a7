"""What every stage needs: fields, bits, shapes, limits, threads and the back end."""
