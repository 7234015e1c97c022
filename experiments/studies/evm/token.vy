# pragma version ~=0.4.3
"""@title An ERC-20 token of no worth, of which anyone may mint any amount"""

from ethereum.ercs import IERC20

implements: IERC20

name: public(constant(String[16])) = "Test token"
symbol: public(constant(String[4])) = "TEST"
decimals: public(constant(uint8)) = 18

totalSupply: public(uint256)
balanceOf: public(HashMap[address, uint256])
allowance: public(HashMap[address, HashMap[address, uint256]])


@external
def mint(amount: uint256):
    self.totalSupply += amount
    self.balanceOf[msg.sender] += amount
    log IERC20.Transfer(sender=empty(address), receiver=msg.sender, value=amount)


@external
def approve(spender: address, amount: uint256) -> bool:
    self.allowance[msg.sender][spender] = amount
    log IERC20.Approval(owner=msg.sender, spender=spender, value=amount)
    return True


@external
def transfer(receiver: address, amount: uint256) -> bool:
    self._move(msg.sender, receiver, amount)
    return True


@external
def transferFrom(sender: address, receiver: address, amount: uint256) -> bool:
    if self.allowance[sender][msg.sender] != max_value(uint256):  # as is usual, that is no limit
        self.allowance[sender][msg.sender] -= amount
    self._move(sender, receiver, amount)
    return True


@internal
def _move(sender: address, receiver: address, amount: uint256):
    self.balanceOf[sender] -= amount
    self.balanceOf[receiver] += amount
    log IERC20.Transfer(sender=sender, receiver=receiver, value=amount)
