"""What every stage needs: errors, words in two languages, settings and charts. Internal."""
