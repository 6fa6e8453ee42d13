"""`Sale`: the receipt for a request that a `Seller` has sold."""

from typing import NamedTuple


class Sale(NamedTuple):
    """A request that a `Seller` has sold. `Seller.offer` returns it, and `Seller.release` takes it.

    A sale is a named tuple of plain values, and holds no reference to its seller. So it can be a
    key of a dict, and can be stored apart from the seller, with pickle or as JSON.

    Attributes:
        number: The request's place among all offers of its episode, counted from 0.
        time: When the request arrived.
        customer_class: The number of the request's class, counted from 0.
        price: The price that the policy saw. With `holding`, it is for the whole duration if that
            is known, and for the class's mean duration if it is hidden.
        duration: How long the sale holds its resources if that is known, and else None.
        episode: The number of the seller's episode, counted from 0.
        seller_id: A random text that only the seller and its copies have.

    Example:
        >>> import rm_gym
        >>> sale = rm_gym.Seller("fcfs", "two-class").offer(0.25, "low")
        >>> sale
        <Sale 0 of episode 0: class 1 at time 0.25, for 90>
        >>> sale.time, sale.customer_class, sale.price
        (0.25, 1, 90.0)
    """

    number: int
    time: float
    customer_class: int
    price: float
    duration: float | None
    episode: int
    seller_id: str

    def __repr__(self) -> str:
        return (
            f"<Sale {self.number} of episode {self.episode}: class {self.customer_class} "
            f"at time {self.time:g}, for {self.price:g}>"
        )
