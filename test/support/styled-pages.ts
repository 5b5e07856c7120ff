/** Pages, each after the words that a reader can see of it. */
export const STYLED_PAGES = [
  ['b', '<div style="font-size:0">a <div style="font-size:16px">b</div></div>'],
  ['b c', '<div style="font-size:0">a <font size=3>b</font> <p style="font:italic 400 1rem/0 serif">c</div>'],
  ['', '<div style="font-size:0"><p style="font-size:2em">a</p><p style="font-size:150%">b</p></div>'],
  ['b', '<p style="font:0/0 serif">a</p><p style="font-size:0;font-size:large">b'],
  ['b', '<div style="visibility:hidden">a <p style="visibility:visible">b</p></div>'],
  ['', '<div style="display:none"><p style="display:block">a</p></div><p style="opacity:0"><b style="opacity:1">b'],
  ['a', '<style>.x{display:none}</style><p class=x style="display:block">a'],
  ['', '<style>.x{display:none !important}</style><p class=x style="display:block">a'],
  ['a', '<style>#y{display:block} p.x{display:none}</style><p class=x id=y>a'],
  ['a', '<style>div.x{display:none}</style><p class=x>a'],
  ['b', '<p class="w x">a</p>b<style>@import "a";.w.x{display:none}</style>'],
  [
    'a c',
    '<style>.x p{color:#222} .y>p{color:#222}</style><div style="color:#fff"><div class=x><div><p>a</div></div><div class=y><div><p>b</div><p>c',
  ],
  [
    'a',
    '<style>@media (max-width:1px){.x{display:none}} @media screen{.y{display:none}}</style><p class=x>a<p class=y>b',
  ],
  [
    'a',
    '<!--[if mso]><style>p{display:none}</style>b<![endif]--><!--[if !mso]><!--><p style="mso-hide:all">a<!--<![endif]-->',
  ],
  ['b c', '<font color=white>a</font><table bgcolor=black><td><font color=white>b<td bgcolor=white>c</table>'],
  ['b', '<p hidden>a<p>b'],
  ['b', '<div style="max-height:0;overflow:hidden">a</div><div style="height:0">b</div>'],
  ['c', '<div hidden><table><td>a</div>b</table></div>c'],
  ['a<b c&d', '<title>x</title><script>"<p>y"</script><p title="a>b">a&lt;b <!-->c&ampd<!-- e --!><?f?></p'],
]
