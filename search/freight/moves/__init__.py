"""Each move puts trips on other locomotives for the time being. `rota.price` then says what that would cost."""
